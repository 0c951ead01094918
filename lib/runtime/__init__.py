"""What a computation runs on: threads, processes or a cluster, its memory, and the console."""
