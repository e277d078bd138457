"""New infections, and the reproduction numbers and growth rates that follow from them."""
