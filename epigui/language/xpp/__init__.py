"""XPPAUT's .ode files to model text. The rules here were checked against XPPAUT itself."""
