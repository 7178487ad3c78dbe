package usertext

import "strings"

// Nearest returns the known word with the smallest edit distance from word, whatever its case.
func Nearest(word string, known []string) (nearest string) {
	const maxCompared = 64
	word = strings.ToLower(word[:min(len(word), maxCompared)])
	best := -1
	for _, k := range known {
		if d := distance(word, strings.ToLower(k)); best < 0 || d < best {
			nearest, best = k, d
		}
	}
	return nearest
}

func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
