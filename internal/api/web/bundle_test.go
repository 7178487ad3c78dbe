package web

import (
	"strings"
	"testing"
	"testing/fstest"
)

func bundleOf(main string) (string, error) {
	text, err := bundle(fstest.MapFS{
		"js/main.js":     {Data: []byte(main)},
		"js/one.js":      {Data: []byte("export const one = 1;")},
		"js/sub/two.js":  {Data: []byte("import { one } from '../one.js';\r\nexport async function two() { return import('./lazy.js'); }")},
		"js/sub/loop.js": {Data: []byte("import { main } from '../main.js';")},
	}, "js/main.js")
	return string(text), err
}

func TestABundleHasEachModuleOnceAfterItsImports(t *testing.T) {
	got, err := bundleOf("import { two } from './sub/two.js';\nimport { one } from './one.js';")
	const want = `const $modules = {};

{
const one = 1;
$modules["js/one.js"] = { one };
}

{
const { one } = $modules["js/one.js"];
async function two() { return import('/js/sub/lazy.js'); }
$modules["js/sub/two.js"] = { two };
}

{
const { two } = $modules["js/sub/two.js"];
const { one } = $modules["js/one.js"];
$modules["js/main.js"] = {  };
}
`
	if got != want || err != nil {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestWhatABundleWouldChangeIsRefused(t *testing.T) {
	for main, want := range map[string]string{
		"\nexport let count = 0;":                "js/main.js:2",
		"export default 1;":                      "js/main.js:1",
		"import { one as uno } from './one.js';": "js/main.js:1",
		"import * as all from './one.js';":       "js/main.js:1",
		"import { x } from './sub/loop.js';":     "imports itself",
		"import { x } from './none.js';":         "js/none.js",
	} {
		if _, err := bundleOf(main); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want %q", main, err, want)
		}
	}
}
