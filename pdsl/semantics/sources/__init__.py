"""Random sources: their draws, distributions and correlations."""
