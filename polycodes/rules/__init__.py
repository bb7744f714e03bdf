"""One stage of a decoder a file. Each builds its part of a Rule, and knows nothing of arrays."""
