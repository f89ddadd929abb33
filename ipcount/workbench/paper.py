"""What the paper prints, for `ipcount verify` to compare with. Nothing else reads this.

M. Beck, M. Cohen, J. Cuomo and P. Gribelyuk, The number of "magic" squares, cubes, and hypercubes,
Amer. Math. Monthly 110 (2003) 707-717.
"""

MODELS = {"H": "semimagic", "M": "magic", "S": "symmetric", "P": "pandiagonal"}

# Each function's constituents, by residue.
ORDER_TWO = {"H": ["t + 1"], "M": ["1", "0"], "S": ["1", "0"], "P": ["1", "0"]}
MACMAHON = {
    "H": ["3*binomial(t + 3, 4) + binomial(t + 2, 2)"],
    "M": ["2/9*t**2 + 2/3*t + 1", "0", "0"],
}
_M4 = "t**7/480 + 7/240*t**6 + 89/480*t**5 + 11/16*t**4"
_S4 = "5/128*t**4 + 5/16*t**3 + t**2 + 3/2*t"
QUASI_POLYNOMIALS = {
    ("M", 3): ["2/9*t**2 + 2/3*t + 1", "0", "0"],
    ("S", 3): ["2/3*t + 1", "0", "0"],
    ("P", 3): ["1/2*t**2 + 2/3 + 1"],
    ("M", 4): [
        f"{_M4} + 49/30*t**3 + 38/15*t**2 + 71/30*t + 1",
        f"{_M4} + 779/480*t**3 + 593/240*t**2 + 1051/480*t + 13/16",
    ],
    ("S", 4): [f"{_S4} + 1", "0", f"{_S4} + 7/8", "0"],
    ("P", 4): ["7/1440*t**6 + 7/120*t**5 + 23/72*t**4 + t**3 + 341/180*t**2 + 31/15*t + 1", "0"],
}
# Theorems 1 to 3: the degree, and the exponent e in f(-n-t) = (-1)^e f(t).
DEGREES = {"H": "(n - 1)**2", "M": "n**2 - 2*n - 1", "S": "n**2/2 - n/2 - 2", "P": "n**2 - 3*n + 2"}
SIGN_EXPONENTS = {"H": "n - 1", "M": "n - 1", "S": "n*(n - 1)/2", "P": "0"}
HYPERCUBE_DEGREE, HYPERCUBE_SIGN_EXPONENT = "(n - 1)**d", "n - 1"
# The number of vertices, and the lcm of their denominators.
VERTICES = {
    ("M", 3): (4, 3),
    ("S", 3): (2, 3),
    ("P", 3): (3, 1),
    ("M", 4): (20, 2),
    ("S", 4): (12, 4),
    ("P", 4): (28, 2),
    ("S", 5): (74, 60),
}
S3_VERTICES = ["(2/3, 0, 1/3, 1/3, 2/3, 0)", "(0, 2/3, 1/3, 1/3, 0, 2/3)"]
TRADITIONAL_ORDER_FOUR = 880

# Where the paper is known to be off: the claim, and what holds instead. Any other result is wrong.
_TRUE_S4 = "5*t**4/192 + 5*t**3/24 + 17*t**2/24 + 7*t/6"
ERRATA = {
    "P_3": "t**2/2 + 3*t/2 + 1",
    # The printed S_4 is 11 at t = 2, where there are 8 squares; a test lists them.
    "S_4": f"{_TRUE_S4} + 1 | 0 | {_TRUE_S4} + 3/4 | 0",
    "Theorem 2, degree of M_2": "0",
    "Theorem 2, degree of S_2": "0",
    "Theorem 2, sign in the reciprocity of M_2": "1",
    "Theorem 2, sign in the reciprocity of S_2": "1",
}
