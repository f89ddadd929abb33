"""What compiled kernels share: compilation, vectors of residues, primes."""
