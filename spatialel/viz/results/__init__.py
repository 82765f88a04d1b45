"""Each method's map and charts."""
