"""Qt and MRML: the panel, the scene, and the two hosts. No numerics."""
