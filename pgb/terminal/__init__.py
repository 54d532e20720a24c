"""What the command lines of pgb and postproc share: reading options, and printing."""
