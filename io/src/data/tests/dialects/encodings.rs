//! Legacy encodings, guessed from the few words that a table has.

use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use super::*;

#[test]
fn two_words_are_enough() {
    for (encoding, words) in [
        (GBK, ["男", "女"]),
        (GBK, ["是", "否"]),
        (GBK, ["已婚", "未婚"]),
        (BIG5, ["男", "女"]),
        (BIG5, ["台北", "高雄"]),
        (SHIFT_JIS, ["男性", "女性"]),
        (SHIFT_JIS, ["はい", "いいえ"]),
        (EUC_KR, ["남", "여"]),
        (EUC_KR, ["서울", "부산"]),
        (WINDOWS_1251, ["М", "Ж"]),
        (WINDOWS_1251, ["мужской", "женский"]),
        (WINDOWS_1251, ["да", "нет"]),
        (WINDOWS_1251, ["Москва", "Казань"]),
        (WINDOWS_1252, ["männlich", "weiblich"]),
        (WINDOWS_1252, ["marié", "célibataire"]),
        (WINDOWS_1252, ["£5", "£10"]),
    ] {
        let rows = (0..40).map(|row| format!("{row},{}\n", words[row % 2]));
        let text = format!("id,x\n{}", rows.collect::<String>());
        let (bytes, ..) = encoding.encode(&text);
        let legacy = read(bytes, &keyed("id", "")).unwrap();
        assert_says(&legacy.warnings()[0], &[encoding.name(), "`encoding`"]);
        assert_eq!(legacy.digest(), table(&text).digest(), "{words:?}");
    }
}

#[test]
fn the_warning_shows_what_was_made_of_the_text() {
    let (bytes, ..) = GBK.encode("id,x\n1,男\n2,女\n3,男\n");
    let table = read(bytes, &keyed("id", "")).unwrap();
    assert_says(&table.warnings()[0], &["giving \"男\", \"女\";"]);
}
