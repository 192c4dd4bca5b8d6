"""The `auto` method of each problem: the mix of searches that measures best."""
