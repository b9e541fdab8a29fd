"""What a good part is: part data, part-number lookup, units and the decision rule."""
