package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"strings"
	"testing"
)

// typed is a command line that has run.
type typed struct {
	t              *testing.T
	line           string
	status         int
	stdout, stderr string
}

// enter runs a command line, whose words are separated by spaces.
func enter(t *testing.T, words ...string) typed { return enterUntil(t.Context(), t, words...) }

func enterUntil(ctx context.Context, t *testing.T, words ...string) typed {
	return execute(ctx, t, "", strings.Fields(strings.Join(words, " ")))
}

// pipe runs a command with this standard input, and these very arguments.
func pipe(t *testing.T, stdin string, args ...string) typed {
	return execute(t.Context(), t, stdin, args)
}

func execute(ctx context.Context, t *testing.T, stdin string, args []string) typed {
	var stdout, stderr bytes.Buffer
	status := run(ctx, args, strings.NewReader(stdin), &stdout, &stderr)
	return typed{t, strings.Join(args, " "), status, stdout.String(), stderr.String()}
}

// succeeds wants exit status 0, and each text on standard output, however it is spaced.
func (r typed) succeeds(texts ...string) typed {
	r.t.Helper()
	if r.status != 0 {
		r.t.Fatalf("dbscp %s exited %d: %s", r.line, r.status, r.stderr)
	}
	for _, text := range texts {
		if !strings.Contains(strings.Join(strings.Fields(r.stdout), " "), text) {
			r.t.Errorf("dbscp %s did not print %q:\n%s", r.line, text, r.stdout)
		}
	}
	return r
}

// refuses wants an exit status, no result, and one line that has the cause.
func (r typed) refuses(status int, cause string) typed {
	r.t.Helper()
	if r.status != status || r.stdout != "" || !strings.Contains(r.stderr, cause) || strings.Count(r.stderr, "\n") != 1 {
		r.t.Errorf("dbscp %s exited %d, want %d with %q:\n%s%s", r.line, r.status, status, cause, r.stdout, r.stderr)
	}
	return r
}

// decoded returns the one JSON value that a command printed.
func decoded[T any](r typed) (value T) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.succeeds().stdout), &value); err != nil {
		r.t.Fatalf("dbscp %s printed %s: %v", r.line, r.stdout, err)
	}
	return value
}

func (r typed) fields() map[string]any {
	r.t.Helper()
	return decoded[map[string]any](r)
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func saveText(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}
