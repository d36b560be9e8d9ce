// Written by mk2x (format 1).
module build

go 1.24.0

// mk2x checksum: dc8aaca41e64bab4d4588504
