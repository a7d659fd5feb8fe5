"""Files in, one checked study out. Nothing else knows about formats."""
