"""The categorical dynamic factor model of Zhang and Nesselroade."""
