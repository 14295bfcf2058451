"""Everything that turns samples into hits. Nothing here knows of devices, files or PyTorch."""
