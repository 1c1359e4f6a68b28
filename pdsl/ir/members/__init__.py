"""Rearranges a stage so that a long dimension fills the kernels' lanes, as paths do.

Whatever the dimension holds, its cells are called members here. Each lane takes a share of them,
and a share runs as a path: the stage is rewritten as one on paths, whose dimension is a share long.
"""
