package usertext

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
	"unicode/utf8"
)

func inUTF16(order binary.AppendByteOrder, text string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return b
}

func wantText(t *testing.T, saved []byte, want string) {
	t.Helper()
	got, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(saved))))
	if err != nil || string(got) != want {
		t.Errorf("%.40x: got %.40q, %v; want %.40q", saved, got, err, want)
	}
}

func TestUTF16NeedsNoMark(t *testing.T) {
	for _, text := range []string{"", "x", "pass wörd 🔑\r\n", strings.Repeat("name = \"Ā一\"\n", 500)} {
		wantText(t, inUTF16(binary.LittleEndian, text), text)
		wantText(t, inUTF16(binary.BigEndian, text), text)
	}
}

func TestOtherBytesPassUnchanged(t *testing.T) {
	for _, text := range []string{"caf\xe9", "one stray \x00 in a line that is otherwise plain"} {
		wantText(t, []byte(text), text)
	}
}

func FuzzEveryEncodingGivesTheSameText(f *testing.F) {
	for _, text := range []string{"", "a", "密码", "a = 1\r\n🔑"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\x00\ufeff") {
			_, _ = io.ReadAll(NewReader(strings.NewReader(text))) // must not panic
			return
		}
		marked := "\ufeff" + text
		for _, saved := range [][]byte{[]byte(text), []byte(marked), inUTF16(binary.LittleEndian, marked), inUTF16(binary.BigEndian, marked)} {
			wantText(t, saved, text)
		}
	})
}

func TestReadNamesTheFileThatItRefuses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config.toml")
	for saved, want := range map[string]string{"\ufeff1234": "", "12345": "limit of 4 bytes", "\xff\xfe\x00\x00": "UTF-32"} {
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		text, err := ReadFile(path, 4)
		if want == "" && string(text) != "1234" {
			t.Errorf("%q: got %q, %v", saved, text, err)
		}
		if want != "" && (err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path)) {
			t.Errorf("%q: got %v, want %q", saved, err, want)
		}
	}
}
