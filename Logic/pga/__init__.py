"""The incremental Fréchet mean, incremental PGA and classification (Salehian et al., 2015)."""
