"""Each function here makes one Matplotlib figure, without pyplot."""
