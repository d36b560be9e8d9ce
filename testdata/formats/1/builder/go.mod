// Written by mk2x (format 1).
module build

go 1.26

// mk2x checksum: b29c8cbdf994bd57ecb2202b
