# LEAKY: overlapping windows are split at random. It shows how much that flatters.
name: shuffled
