"""Game-theory-inspired binarization, and its K-means."""
