package text

import "strings"

// Nearest returns the name among others that name is most likely a misspelling of, or "" if none is close.
func Nearest(name string, among []string) string {
	const longest = 256
	if len(name) > longest {
		return ""
	}
	best, limit := "", min(len(name)/3, 3)
	lower := strings.ToLower(name)
	for _, other := range among {
		if other == name || len(other) > len(name)+limit || len(other) < len(name)-limit {
			continue
		}
		edits := editDistance(lower, strings.ToLower(other))
		if edits < limit || edits == limit && (best == "" || other < best) {
			best, limit = other, edits
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	n := len(b) + 1
	rows := make([]int, 3*n)
	older, above, row := rows[:n], rows[n:2*n], rows[2*n:]
	for j := range above {
		above[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j < n; j++ {
			replace := above[j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			row[j] = min(replace, above[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
		older, above, row = above, row, older
	}
	return above[len(b)]
}
