"""The sampler, and the sample kits that it plays."""
