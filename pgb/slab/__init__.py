"""The energy of the slab between two grains, on any grid."""
