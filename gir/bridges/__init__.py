"""Samplers written elsewhere, each as an ordinary model and kernel."""
