from .model import Model, Sweep, batched
