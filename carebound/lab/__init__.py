"""The method lab: races of best-plan methods, and PBnB replayed over a known function."""
