namespace TokenManager.OAuth.Logins;

/// <summary>One way to obtain a credential. A new one is a class of this kind and a line in <see cref="OAuthIssuer"/>.</summary>
internal interface ILoginFlow
{
    Task<LoginStart> StartAsync(LoginAsk ask, CancellationToken cancellation);
}
