"""One decoder family a file. Each builds a Rule, and knows nothing of arrays or back ends."""
