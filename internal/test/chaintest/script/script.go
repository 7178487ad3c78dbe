// Package script runs a state machine's tests from text files.
//
// Each line is a command and then, after "=>", the effects that it must have, in order and separated
// by commas. A line with no arrow must have none. Lines that start with "#" are comments.
package script

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Command is the words of one line, up to its arrow.
type Command struct {
	Words []string
	t     *testing.T
}

// Number returns the i'th word as a number.
func (c Command) Number(i int) int {
	n, err := strconv.Atoi(c.Words[i])
	if err != nil {
		c.t.Fatalf("%v: %v", c.Words, err)
	}
	return n
}

// Player performs commands on one machine, and describes their effects.
type Player interface {
	Play(t *testing.T, c Command) (effects []string)
}

// Run plays each testdata/*.txt to a player of its own, in a subtest named after the file.
func Run(t *testing.T, newPlayer func() Player) {
	paths, _ := filepath.Glob("testdata/*.txt") // the pattern is well formed
	if len(paths) == 0 {
		t.Fatal("there are no scripts in testdata")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) { play(t, path, newPlayer()) })
	}
}

func play(t *testing.T, path string, player Player) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(string(text), "\n") {
		command, want, _ := strings.Cut(line, "=>")
		words := strings.Fields(command)
		if len(words) == 0 || strings.HasPrefix(words[0], "#") {
			continue
		}
		if got := strings.Join(player.Play(t, Command{words, t}), ", "); got != strings.TrimSpace(want) {
			t.Fatalf("%s:%d: %s\n got: %s\nwant:%s", path, i+1, command, got, want)
		}
	}
}
