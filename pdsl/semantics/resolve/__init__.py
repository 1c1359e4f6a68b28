"""Files, layers and names: from syntax trees to a model in which each name has its meaning."""
