"""The ``ot-elhs`` command, and the table files that it reads and writes."""
