"""γ as a function of all five angles: what describes a boundary, and which ones to solve. No MPI and no files."""
