"""The keywords of Normaliz's input files, in lower case."""

# Each type of matrix: how many columns it has beyond the ambient dimension.
MATRIX_TYPES = {
    "inequalities": 0,
    "equations": 0,
    "congruences": 1,
    "excluded_faces": 0,
    "strict_inequalities": 0,
    "inhom_inequalities": 1,
    "inhom_equations": 1,
    "inhom_congruences": 2,
    "inhom_excluded_faces": 1,
    "cone": 0,
    "subspace": 0,
    "cone_and_lattice": 0,
    "polytope": -1,
    "vertices": 1,
    "lattice": 0,
    "saturation": 0,
    "integral_closure": 0,
    "normalization": 0,
    "polyhedron": 1,
}
OLDER_NAMES = {"integral_closure": "cone", "normalization": "cone_and_lattice"}
VECTOR_TYPES = ("grading", "dehomogenization", "signs", "strict_signs", "offset")
_IDEALS = ("rees_algebra", "lattice_ideal", "toric_ideal", "normal_toric_ideal")
_POLYNOMIALS = ("polynomial_equations", "polynomial_inequalities")
# What each of the other types is.
UNSUPPORTED = {
    **dict.fromkeys(("monoid", "number_field", *_IDEALS, *_POLYNOMIALS), "algebraic input"),
    **dict.fromkeys(("rational_lattice", "rational_offset"), "a lattice of fractions"),
    **dict.fromkeys(
        ("extreme_rays", "support_hyperplanes", "maximal_subspace"), "precomputed data"
    ),
}
# These are followed by a number, and do not change the set.
PARAMETERS = (
    *("expansion_degree", "nr_coeff_quasipol", "face_codim_bound", "decimal_digits"),
    *("block_size_hollow_tri", "gb_degree_bound", "gb_min_degree"),
    *("autom_codim_bound_vectors", "autom_codim_bound_mult"),
)
# Goals and algorithmic variants of Normaliz 3.11. They do not change the set either, but an unknown
# word might be a misspelt constraint, so only these are passed over.
_GOALS = """
AffineDim AllGeneratorsTriangulation AmbientAutomorphisms Approximate Automorphisms AxesScaling
BasicStanleyDec BasicTriangulation BigInt BinomialsPacked BottomDecomposition ClassGroup
CodimSingularLocus CombinatorialAutomorphisms ConeDecomposition ConeForMonoid CongOrderPatches
Congruences CoveringFace DefaultMode Deg1Elements DegLex Dehomogenization Descent DistributedComp
DualFVector DualFVectorOrbits DualFaceLattice DualFaceLatticeOrbits DualIncidence DualMode Dynamic
EhrhartQuasiPolynomial EhrhartSeries EmbeddingDim Equations EuclideanAutomorphisms EuclideanIntegral
EuclideanVolume ExcludedFaces ExploitAutomsVectors ExploitIsosMult ExternalIndex ExtremeRays
ExtremeRaysFloat FVector FVectorOrbits FaceLattice FaceLatticeOrbits FixedPrecision FullConeDynamic
FusionData FusionRings GeneratorOfInterior Generators Grading GradingDenom GradingIsPositive
GroebnerBasis HSOP HilbertBasis HilbertQuasiPolynomial HilbertSeries Incidence
InclusionExclusionData InductionMatrices InputAutomorphisms IntegerHull Integral InternalIndex
IsDeg1ExtremeRays IsDeg1HilbertBasis IsEmptySemiOpen IsGorenstein IsInhomogeneous IsIntegrallyClosed
IsLatticeIdealToric IsPointed IsReesPrimary IsSerreR1 IsTriangulationNested IsTriangulationPartial
KeepOrder LatticePointTriangulation LatticePoints Lex LinearOrderPatches LongLong MarkovBasis
MaxDegRepresentations MaximalSubspace MinimizePolyEquations ModularGradings ModuleGenerators
ModuleGeneratorsOverOriginalMonoid ModuleRank Multiplicity NakedDual NoBottomDec NoCoarseProjection
NoDescent NoEmptyOutput NoExtRaysOutput NoGradingDenom NoHeuristicMinimization NoHilbertBasisOutput
NoLLL NoMatricesOutput NoNestedTri NoPatching NoPeriodBound NoProjection NoQuasiPolynomial NoRelax
NoSignedDec NoSubdivision NoSuppHypsOutput NoSymmetrization NoWeights NonsimpleFusionRings
NumberLatticePoints OnlyCyclotomicHilbSer OriginalMonoidGenerators OutputOnInterrupt
PlacingTriangulation PrimalMode ProjectCone Projection ProjectionFloat PullingTriangulation
PullingTriangulationInternal Rank RationalAutomorphisms RecessionRank ReesPrimaryMultiplicity
RenfVolume Representations RevLex ShortInt SignedDec SimpleFusionRings SingleFusionRing
SingleLatticePoint SingleLatticePointInternal SingularLocus StanleyDec Static StrictIsoTypeCheck
Sublattice SuppHypsFloat SupportHyperplanes Symmetrize TestArithOverflowDescent
TestArithOverflowDualMode TestArithOverflowFullCone TestArithOverflowProjAndLift TestLargePyramids
TestLibNormaliz TestLinearAlgebraGMP TestSimplexParallel TestSmallPyramids Triangulation
TriangulationDetSum TriangulationSize UnimodularTriangulation UnitGroupIndex UseModularGrading
UseWeightsPatching VerticesFloat VerticesOfPolyhedron VirtualMultiplicity Volume
WeightedEhrhartQuasiPolynomial WeightedEhrhartSeries WitnessNotIntegrallyClosed WritePreComp
no_coord_transf convert_equations
"""
GOALS = frozenset(_GOALS.lower().split())
