"""A fitted function of all five angles: fitting it, its file, evaluating it, and its exports."""
