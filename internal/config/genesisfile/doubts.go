package genesisfile

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

// maxDoubts of one file are spelt out.
const maxDoubts = 10

var addressValue = regexp.MustCompile(`"address"\s*:\s*"\p{Zs}*0[xX]([0-9a-fA-F]{40})`)

// Doubts is the second result of [Inspect], for less work. It has none about a file that it cannot read.
func Doubts(path string) []string {
	text, _ := usertext.ReadFile(path, maxBytes)
	return doubts(path, text)
}

// doubts names the addresses in mixed case that lack their EIP-55 checksum. They are no error, since
// a network may be running on the file.
func doubts(path string, text []byte) (found []string) {
	line, counted, wrong := 1, 0, 0
	for _, at := range addressValue.FindAllSubmatchIndex(text, -1) {
		digits := string(text[at[2]:at[3]])
		if digits == strings.ToLower(digits) || digits == strings.ToUpper(digits) || digits == common.HexToAddress(digits).Hex()[2:] {
			continue
		}
		if wrong++; wrong <= maxDoubts {
			line, counted = line+bytes.Count(text[counted:at[2]], []byte("\n")), at[2]
			found = append(found, fmt.Sprintf("%s: line %d: 0x%s has a wrong checksum, so it is probably mistyped, and its coins out of reach", path, line, digits))
		}
	}
	if wrong > maxDoubts {
		found = append(found, fmt.Sprintf("%s: %d more addresses have a wrong checksum", path, wrong-maxDoubts))
	}
	return found
}
