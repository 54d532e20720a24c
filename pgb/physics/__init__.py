"""The model, its phases and the two grains, free of MPI, files and the command line."""
