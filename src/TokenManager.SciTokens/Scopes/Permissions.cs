namespace TokenManager.SciTokens;

/// <summary>What a path scope allows, whichever profile spells it.</summary>
[Flags]
public enum Permissions
{
    None = 0,

    /// <summary>Read data: <c>storage.read</c>, <c>read</c>.</summary>
    Read = 1,

    /// <summary>Make new files and directories: <c>storage.create</c>, and all that allow <see cref="Modify"/>.</summary>
    Create = 2,

    /// <summary>Overwrite and delete: <c>storage.modify</c>, <c>write</c>.</summary>
    Modify = 4,

    /// <summary>Recall from tape, which is not reading: <c>storage.stage</c>.</summary>
    Stage = 8,

    /// <summary>Ask where a file is: <c>storage.poll</c>, <c>storage.stage</c>.</summary>
    Poll = 16,
}
