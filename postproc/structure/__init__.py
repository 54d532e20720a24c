"""A boundary as a materials physicist sees it: atoms, dislocations, surfaces, and where its energy lies."""
