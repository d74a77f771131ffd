"""Is a recording any good, and what should change? Nothing here trains a model, or alters a label."""
