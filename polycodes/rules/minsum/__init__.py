"""Min-sum in small integers: the filter for one syndrome, and the window for a stream."""
