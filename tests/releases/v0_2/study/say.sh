cat "$1.txt"
