"""The search, in four parts that all read states in the form that `layout` gives them."""
