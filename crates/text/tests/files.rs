//! Reading files as people save them, and writing them whole.

use std::io::Write;
use std::path::Path;

use gridloom_text::*;
use proptest::prelude::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let marked = format!("\u{feff}{text}");
    vec![
        ("plain", text.into()),
        ("BOM", marked.clone().into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("Latin-1", text.chars().map(|c| c as u8).collect()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 unmarked", utf16(text, u16::to_le_bytes)),
        ("gzip", gzip(text.as_bytes())),
        ("gzipped UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
    ]
}

fn streamed_words(path: &Path) -> Result<Vec<(usize, String)>, Diagnostic> {
    let (mut reader, mut words) = (TextReader::open(path)?, Vec::new());
    while let Some(lines) = reader.next_block()? {
        for mut line in lines {
            while let Some(word) = line.word() {
                words.push((line.number(), word.text.to_owned()));
            }
        }
    }
    Ok(words)
}

fn file_with(bytes: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    /// The text is repeated until it spans blocks, so that every kind of line end meets a cut.
    #[test]
    fn every_saved_form_reads_like_the_clean_text(piece in "[a-cé \t\n]{1,30}") {
        let text = format!("ab\n{}", format!("{piece}\n").repeat(70_000 / piece.len())) + "end";
        let numbered = text.lines().zip(1..);
        let expected: Vec<_> = numbered
            .flat_map(|(line, n)| line.split_whitespace().map(move |word| (n, word.to_owned())))
            .collect();
        for (form, bytes) in saved_forms(&text) {
            let file = file_with(&bytes);
            prop_assert!(read_to_string(file.path()).unwrap() == text, "{form}, whole");
            prop_assert!(streamed_words(file.path()).unwrap() == expected, "{form}, streamed");
        }
    }
}

#[test]
fn a_crlf_cut_by_a_block_counts_as_one_line_end() {
    for length in 65_532..65_538 {
        let file = file_with(format!("{}\r\nb\r\n", "a".repeat(length)).as_bytes());
        assert_eq!(streamed_words(file.path()).unwrap()[1], (2, "b".into()), "length {length}");
    }
}

#[test]
fn an_xml_declaration_names_the_code_page() {
    let file = file_with(b"<?xml version='1.0' encoding='ISO-8859-15'?>\n<a b='\xa4'/>");
    assert!(read_to_string(file.path()).unwrap().contains("b='€'"));
}

#[test]
fn damaged_files_are_refused_with_the_cause() {
    let whole = gzip("line\n".repeat(1000).as_bytes());
    for (bytes, cause) in [
        (b"a\nb\0c".to_vec(), ":2: this is not a text file"),
        (whole[..whole.len() - 9].to_vec(), "cut short"),
        (b"\xff\xfea\0b".to_vec(), "UTF-16 text is damaged"),
        (vec![b'a'; MAX_LINE_BYTES + 70_000], ":1: the line is longer than 16 MiB"),
    ] {
        let error = streamed_words(file_with(&bytes).path()).unwrap_err().to_string();
        assert!(error.contains(cause), "expected {cause:?} in {error}");
    }
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let file = file_with(b"");
    file.as_file().set_len(MAX_FILE_BYTES as u64 + 1).unwrap();
    assert!(read_to_string(file.path()).unwrap_err().message().contains("more than 512 MiB"));
}

#[test]
fn quotes_keep_blanks_in_a_word() {
    let words = streamed_words(file_with(b"\"Host 0\" send \"Host 1\"\t5").path()).unwrap();
    let words: Vec<_> = words.iter().map(|(_, word)| word.as_str()).collect();
    assert_eq!(words, ["Host 0", "send", "Host 1", "5"]);
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.csv");
    write_whole(&path, |out| out.write_all(b"first")).unwrap();
    let failure = write_whole(&path, |out| {
        out.write_all(b"half")?;
        Err(std::io::Error::other("disk full"))
    });
    assert!(failure.unwrap_err().message().contains("disk full"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert!(check_writable(folder.path().join("missing/out.csv")).is_err());
}

#[test]
fn a_diagnostic_underlines_the_offending_text() {
    let source = Source::new("p.xml", "<a>\n  <é b=\"12x\"/>\n");
    let start = source.text().find("12x").unwrap();
    let error = Diagnostic::error("bad").at(source.locate(start..start + 3)).help("fix it");
    let expected = "p.xml:2:9: bad\n   2 | <é b=\"12x\"/>\n     |       ^^^\n  help: fix it";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn markup_in_names_stays_text() {
    assert_eq!(escape::xml("</a>&\"\n"), "&lt;/a&gt;&amp;&quot;&#10;");
    assert_eq!(escape::dot("a\"\\N"), "a\\\"\\\\N");
    for (text, field) in
        [("plain", "plain"), ("a,\"b", "\"a,\"\"b\""), ("=1+1", "'=1+1"), ("-12", "-12")]
    {
        assert_eq!(escape::csv(text), field);
    }
}
