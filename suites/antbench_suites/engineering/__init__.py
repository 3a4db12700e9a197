"""The engineering design problems of Liao (2011), section 4.6."""
