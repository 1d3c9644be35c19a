"""Diffeomorphic deformations on control points: kernels, shooting, attachments, registration and the atlas."""
