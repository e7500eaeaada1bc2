"""Reading what users and their programs save, and writing without loss."""
