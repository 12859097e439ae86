//! Guesses the encoding of a text that does not say which it has.
//!
//! `chardetng` is made for pages of prose. A table may have only two words that are not ASCII, each
//! a thousand times over, and on so little its statistics fail. But those are then mostly the same
//! few words: the sexes, yes and no, places, grades and the names of columns. So an encoding under
//! which most of the text is [familiar](FAMILIAR) is preferred.

use std::collections::BTreeSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, WINDOWS_1251, WINDOWS_1252};
use indexmap::IndexSet;

/// Characters that tables often hold, for each encoding with two bytes to a character. Each list
/// has a twentieth or less of its script's everyday characters, so bytes of another encoding seldom
/// fall in it.
const FAMILIAR: [(&Encoding, &str); 4] = [
    (
        GBK,
        "男女是否有无高中低大小好坏优良差已未婚离性别年龄月日名姓编号收入金额类型级等省市区县北京\
         上海广州深圳天津重庆东西南江山河湖川学历本科专硕博士初工人农民职业教师医生个体公司企正常\
         逾期违约贷款信用卡房车租自其他它城镇乡村客户标签一二三四五新老元甲乙丙丁张王李赵刘陈红黄\
         蓝绿黑白通过成功失败合计总地数量价",
    ),
    (
        BIG5,
        "男女是否有無高中低大小好壞優良差已未婚離性別年齡月日名姓編號收入金額類型級等縣市區台臺北\
         新竹桃園雄東西南港香九龍學歷專科碩博士國工人農民職業教師醫生公司企正常逾期違約貸款信用卡\
         房車租自其他城鎮鄉村客戶一二三四五元甲乙丙丁張王李林陳紅黃藍綠黑白通過成功失敗合計總地數\
         量價",
    ),
    (
        SHIFT_JIS,
        "男女性別有無高中低大小良可不優済未既婚年齢月日名氏前番号収入金額種類都道府県市区町村東京\
         阪北海西南神奈川福岡愛知古屋横浜学歴会社員公務自営業職主婦生正常延滞持家賃貸他一二三円田\
         山佐藤鈴木赤青黒白合計地域数量価格はいえありなしのそ",
    ),
    (
        EUC_KR,
        "남여녀자성별예아니오요유무있없음상중하고저대소미기혼나이연령년월일름번호득금액종류등급시도\
         구군서울부산인천광주전경강원제학력졸사회공직업영생정체가세타김박최합계지역수량격양불우보통",
    ),
];

/// Words that Russian tables often hold, and that are too short to show their script.
const RUSSIAN: [&str; 18] = [
    "да",
    "нет",
    "м",
    "ж",
    "муж",
    "жен",
    "мужской",
    "женский",
    "мужчина",
    "женщина",
    "возраст",
    "сумма",
    "пол",
    "имя",
    "год",
    "город",
    "доход",
    "руб",
];

/// Signs that stand beside numbers in Western tables. Alone, they show no language.
const WESTERN_SIGNS: &str = "€£¥°µ²³½§–—’\u{a0}";

/// The encoding of the lines in `sample`.
pub(super) fn guess(sample: &[u8]) -> &'static Encoding {
    // No encoding here has these bytes inside a character.
    let words = sample.split(|&byte| byte < b'0' || byte == b';');
    let words: Vec<_> = words.filter(|word| !word.is_ascii()).collect();
    let invalid = words.iter().filter(|word| str::from_utf8(word).is_err());
    let invalid = invalid.count();
    if invalid == 0 {
        return UTF_8;
    }

    // A word says no more for being repeated.
    let different: IndexSet<_> = words.iter().copied().collect();
    let text = Vec::from_iter(different).join(&b' ');
    if let Some(encoding) = most_familiar(&text) {
        return encoding;
    }
    // Text in a legacy encoding is seldom valid UTF-8. Where much is, the rest is damage, and gets
    // its own error.
    if 2 * invalid <= words.len() {
        return UTF_8;
    }
    if is_russian(&text) {
        return WINDOWS_1251;
    }
    if has_only_western_signs(&text) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    // No Western language has words of nothing but accented letters.
    if detected == WINDOWS_1252 && has_only_high_letters(&text) {
        return WINDOWS_1251;
    }
    detected
}

/// Whether there are three letters or more, all in the last quarter of the code page.
fn has_only_high_letters(bytes: &[u8]) -> bool {
    let mut letters = bytes.iter().filter(|&&byte| byte != b' ');
    letters.clone().count() >= 3 && letters.all(|&byte| byte >= 0xc0)
}

/// The encoding under which the greatest share of the different characters is familiar, if that is
/// at least half.
fn most_familiar(bytes: &[u8]) -> Option<&'static Encoding> {
    let mut best = None;
    let mut best_share = 0.0;
    for (encoding, familiar) in FAMILIAR {
        let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
            continue;
        };
        let characters: BTreeSet<_> = text.chars().filter(|c| !c.is_ascii()).collect();
        let known = characters.iter().filter(|&&c| familiar.contains(c)).count();
        let share = known as f64 / characters.len() as f64;
        if share >= 0.5 && share > best_share && !is_inside_latin_words(&text) {
            best = Some(encoding);
            best_share = share;
        }
    }
    best
}

/// An accented letter and the one after it can pass for one wide character, but the rest of their
/// word then follows in lower case.
fn is_inside_latin_words(text: &str) -> bool {
    let has_lower_case = |word: &str| word.bytes().any(|byte| byte.is_ascii_lowercase());
    text.split(' ').all(has_lower_case)
}

/// Whether at least half of the words are familiar Russian ones.
fn is_russian(bytes: &[u8]) -> bool {
    let (text, _) = WINDOWS_1251.decode_without_bom_handling(bytes);
    let text = text.to_lowercase();
    let known = text.split(' ').filter(|word| RUSSIAN.contains(word));
    2 * known.count() >= text.split(' ').count()
}

/// Other code pages have letters for the same bytes, but those stand inside words.
fn has_only_western_signs(bytes: &[u8]) -> bool {
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    let has_only_signs = text
        .chars()
        .all(|c| c.is_ascii() || WESTERN_SIGNS.contains(c));
    let is_short = |word: &str| word.bytes().filter(u8::is_ascii_alphabetic).count() <= 1;
    has_only_signs && text.split(' ').all(is_short)
}
